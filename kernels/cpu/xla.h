// The handler by which XLA's compiled programs run a loop on the CPU.
//
// The structs are the leading fields of those in XLA's C interface, so building needs no jaxlib.
#pragma once

#include <cstdint>
#include <string>
#include <thread>
#include <vector>

#include "instruction_sets.h"

namespace gpuerf::detail::xla {

struct Extension {
  std::size_t size;
  int type;
  Extension* next;
};
struct Header {
  std::size_t size;
  Extension* extension;
};
struct Version {
  Header header;
  int major, minor;
};
struct MetadataExtension {
  Extension base;
  struct {
    std::size_t size;
    Version version;
    std::uint32_t traits;
  }* metadata;
};
struct Failure {
  Header header;
  const char* message;
  int code;
};
struct Api {
  Header header;
  Version version;
  const void* internal;
  void* (*create_error)(Failure*);
};
struct Buffer {
  Header header;
  int type;
  char* data;
  std::int64_t rank, *shape;

  std::int64_t size() const {
    std::int64_t product = 1;
    for (std::int64_t k = 0; k < rank; ++k) product *= shape[k];
    return product;
  }
};
struct Buffers {
  Header header;
  std::int64_t size;
  int* types;
  Buffer** of;
};
struct Text {
  const char* data;
  std::size_t size;
};
struct Number {
  int type;
  std::int64_t* value;
};
struct Doubles {
  int type;
  std::size_t size;
  double* data;
};
struct Frame {
  Header header;
  const Api* api;
  void* context;
  int stage;
  Buffers inputs, outputs;
  struct {
    Header header;
    std::int64_t size;
    int* types;
    Text** names;
    void** of;
  } attributes;  // sorted by name: cpu, loop, table and threads

  template <class T>
  const T& attribute(int k) const {
    return *static_cast<T*>(attributes.of[k]);
  }
  std::string text(int k) const { return {attribute<Text>(k).data, attribute<Text>(k).size}; }

  void* fail(const char* message) const {
    Failure failure{{sizeof(Failure), nullptr}, message, 9};
    return api->create_error(&failure);
  }
};

// For XLA's F32, F64, C64 and C128.
inline int item_size(int type) { return type == 11 ? 4 : type == 18 ? 16 : 8; }

inline void* handle(Frame* frame) {
  if (Extension* asked = frame->header.extension; asked && asked->type == 1) {
    auto* metadata = reinterpret_cast<MetadataExtension*>(asked)->metadata;
    metadata->version = {{sizeof(Version), nullptr}, 0, 1};
    metadata->traits = 0;
    return nullptr;
  }
  if (frame->header.size < sizeof(Frame) || frame->inputs.header.size != sizeof(Buffers) ||
      frame->outputs.header.size != sizeof(Buffers) || frame->attributes.size != 4) {
    return frame->fail("gpuerf does not know this version of XLA's interface");
  }
  const Loop* loop = find_loop(frame->text(0).c_str(), frame->text(1).c_str());
  if (!loop) return frame->fail("this processor cannot run the kernel that gpuerf compiled in");
  const RuntimeTable table{frame->attribute<Doubles>(2).data,
                           int(frame->attribute<Doubles>(2).size)};
  const std::int64_t size = frame->outputs.of[0]->size(), inputs = frame->inputs.size;

  auto run = [&](std::int64_t begin, std::int64_t end) {
    char* arrays[most_operands];
    std::ptrdiff_t strides[most_operands];
    for (int k = 0; k < inputs + frame->outputs.size; ++k) {
      const Buffer& buffer = k < inputs ? *frame->inputs.of[k] : *frame->outputs.of[k - inputs];
      strides[k] = buffer.size() == size ? item_size(buffer.type) : 0;
      arrays[k] = buffer.data + begin * strides[k];
    }
    loop->run(&table, arrays, strides, end - begin);
  };
  std::int64_t shares = 1;
  while (shares < *frame->attribute<Number>(3).value && (shares + 1) * (shares + 1) << 14 <= size)
    ++shares;
  std::vector<std::thread> helpers;
  for (std::int64_t k = 1; k < shares; ++k) {
    try {
      helpers.emplace_back(run, size * k / shares, size * (k + 1) / shares);
    } catch (const std::exception&) {  // The system has no more threads to give.
      run(size * k / shares, size * (k + 1) / shares);
    }
  }
  run(0, size / shares);
  for (std::thread& helper : helpers) helper.join();
  return nullptr;
}

}  // namespace gpuerf::detail::xla
