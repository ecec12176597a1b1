project(
  'gpuerf',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'cpp_std=c++17'],
)

python = import('python').find_installation(pure: false)
package = python.get_install_dir() / 'gpuerf'

install_subdir(
  'gpuerf',
  install_dir: python.get_install_dir(),
  exclude_directories: [
    '__pycache__',
    '_backends/__pycache__',
    '_backends/numpy/__pycache__',
    '_cli/__pycache__',
    '_interop/__pycache__',
    '_runtime/__pycache__',
    '_linesum/__pycache__',
    'spectroscopy/__pycache__',
  ],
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
  if meson.get_compiler('cpp').get_argument_syntax() == 'gcc' and python.dependency(
    required: native,
  ).found()
    subdir('kernels/cpu')
  elif native.enabled()
    error('the native back end needs GCC or Clang')
  endif
endif
