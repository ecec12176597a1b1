// Prints a hash of what each kernel of one build gives on fixed points, for comparing builds
// that cannot run in one process.
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <limits>
#include <random>
#include <vector>

#include "../kernels/cpu/library.h"

namespace gpuerf::detail {
extern const Library library;
}
using namespace gpuerf::detail;

constexpr int points = 50001, most_operands = 6;
std::mt19937_64 engine;

double uniform() { return std::ldexp(double(engine() >> 11), -53); }

// Mostly moderate, with every size of number and the special values among them.
template <class T>
T sample() {
  using Limits = std::numeric_limits<T>;
  const T special[] = {0, 1, Limits::denorm_min(), Limits::max(), Limits::infinity(), T(NAN)};
  int kind = engine() % 16, power = int(engine() % (2 * Limits::max_exponent));
  T size = 10 * uniform();
  if (kind == 0) size = special[engine() % 6];
  if (kind == 1) size = std::ldexp(size, power - Limits::max_exponent - 20);
  if (kind >= 2 && kind < 6) size = std::ldexp(size, power % 40 - 30);
  return engine() % 4 ? size : -size;
}

template <class T>
void print_hash(const char* name, const std::vector<T>& values) {
  std::uint64_t hash = 0;
  for (double value : values) {
    hash = (hash ^ hash >> 29 ^ (std::isnan(value) ? 1 : bit_cast<std::uint64_t>(value))) * 1000003;
  }
  std::printf("%s %016llx\n", name, static_cast<unsigned long long>(hash));
}

template <class T>
void run(const Loop& loop) {
  const int parts = std::strstr(loop.name, "complex") ? 2 : 1;
  std::vector<T> values(most_operands * parts * points);
  for (T& value : values) value = sample<T>();
  char* arrays[most_operands];
  std::ptrdiff_t strides[most_operands];
  for (int k = 0; k < most_operands; ++k) {
    arrays[k] = reinterpret_cast<char*>(&values[k * parts * points]);
    strides[k] = parts * sizeof(T);
  }
  double table[21];  // for the paper's formulas, which take any coefficients
  for (double& value : table) value = 1 + uniform();
  loop.run({table, 21}, arrays, strides, points);
  print_hash(loop.name, values);
}

void sum_lines(int order) {
  constexpr int height = 7, size = leaf_points << height, lines = 1024;
  std::vector<double> grid(size), boxes(order << (height + 1)), values(size), columns(8 * lines);
  for (int k = 0; k < size; ++k) grid[k] = k;
  for (int k = 0; k < lines; ++k) {
    double center = 2 * k + uniform(), sigma = 2 * uniform();
    Line<double> line{center,    uniform(),    sigma,        uniform(),
                      8 * sigma, center - 900, center + 900, 1e-9};
    for (int c = 0; c < 8; ++c) columns[c * lines + k] = reinterpret_cast<double*>(&line)[c];
  }
  Tree tree{grid.data(), size, height, boxes.data(), values.data()};
  Thresholds thresholds{5, 2, 0.8, 5, {1e4, 300, 70}, 100};
  library.add_lines(order, {tree, thresholds, 0, size, columns.data(), lines, lines});
  library.descend(order, tree);
  print_hash("line_sum", values);
}

int main() {
  for (const Loop* loop = library.loops; loop->name; ++loop) {
    bool single = std::strstr(loop->name, "float32") || std::strstr(loop->name, "complex64");
    single ? run<float>(*loop) : run<double>(*loop);
  }
  sum_lines(8);
  sum_lines(16);
}
