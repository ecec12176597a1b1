# Each instruction set is a library with flags of its own; module.cpp picks one at run time.
instruction_sets = {'scalar': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma', '-mbmi', '-mbmi2', '-mpopcnt'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mfma', '-mbmi', '-mbmi2', '-mpopcnt'],
  }
elif host_machine.cpu_family() == 'aarch64'
  instruction_sets += {'neon': []}
endif

# A fused or reordered operation would change the bits.
exact = ['-ffp-contract=off', '-fno-fast-math', '-fno-math-errno']
if cpp.get_id() == 'clang-cl'
  exact = ['/clang:-ffp-contract=off', '/clang:-fno-fast-math', '/clang:-fno-math-errno']
elif cpp.get_id() == 'gcc' and host_machine.system() == 'windows'
  # MinGW's GCC spills AVX registers to a stack that it has not aligned (GCC bug 54412).
  exact += '-Wa,-muse-unaligned-vector-move'
endif
# GCC 12 warns about its own AVX-512 headers.
quiet = cpp.get_supported_arguments('-Wno-maybe-uninitialized', '-Wno-psabi')

loops = custom_target(
  output: 'loops.inc',
  input: '../../tools/list_loops.py',
  build_always_stale: true,  # The file is replaced only if it changes.
  command: [python, '@INPUT@'],
  capture: true,
)

libraries = []
foreach name, flags : instruction_sets
  libraries += static_library(
    name,
    ['loops.cpp', 'line_sums.cpp', loops],
    cpp_args: exact + quiet + flags + ['-DGPUERF_LIBRARY=' + name, '-DGPUERF_' + name.to_upper()],
    gnu_symbol_visibility: 'inlineshidden',
    override_options: ['optimization=2'],
    pic: true,
  )
endforeach

numpy_include = run_command(python, '-c', 'import numpy; print(numpy.get_include())', check: true)

python.extension_module(
  '_native',
  'module.cpp',
  cpp_args: ['-I' + numpy_include.stdout().strip()],
  link_with: libraries,
  dependencies: dependency('threads'),
  subdir: 'gpuerf',
  install: true,
)
