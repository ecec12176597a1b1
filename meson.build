project(
  'gpuerf',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'cpp_std=c++17'],
)

python = import('python').find_installation(pure: false)
package = python.get_install_dir() / 'gpuerf'

caches = run_command(
  python,
  '-c',
  'import pathlib; print(*(p.relative_to("gpuerf").as_posix() for p in pathlib.Path("gpuerf").rglob("__pycache__")))',
  check: true,
)
install_subdir(
  'gpuerf',
  install_dir: python.get_install_dir(),
  exclude_directories: caches.stdout().split(),
)
install_subdir(
  'kernels',
  install_dir: package / 'include/gpuerf',
  strip_directory: true,
  exclude_directories: ['cpu'],
)

# Without a compiler that has GCC's vector types, the package installs with NumPy alone.
native = get_option('native')
if not native.disabled() and add_languages('cpp', required: native, native: false)
  cpp = meson.get_compiler('cpp')
  has_vectors = cpp.get_argument_syntax() == 'gcc' or cpp.get_id() == 'clang-cl'
  if has_vectors and python.dependency(required: native).found()
    subdir('kernels/cpu')
  elif native.enabled()
    error('the native back end needs GCC or Clang')
  endif
endif
