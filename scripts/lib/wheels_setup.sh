# shellcheck shell=sh disable=SC2154
# The environment of the ROS 2 wheels. wheels.sh installs it behind the three variables that it reads.

_prepend() {
    eval "_old=\${$1:-}"
    case ":$_old:" in
    *":$2:"*) ;;
    *) export "$1=$2${_old:+:$_old}" ;;
    esac
}

for _folder in "$_site"/ros_*.libs "$_prefix/lib"; do
    _prepend LD_LIBRARY_PATH "$_folder"
done
_prepend PATH "$_prefix/bin"
_prepend PYTHONPATH "$_site"
_prepend AMENT_PREFIX_PATH "$_prefix"
_prepend CMAKE_PREFIX_PATH "$_prefix"
export ROS_DISTRO=jazzy ROS_VERSION=2 ROS_PYTHON_VERSION=3
export LIBCLANG_PATH="$_site/clang/native"
# The libclang wheel has no headers of its own, such as stddef.h; the C compiler's do as well.
export BINDGEN_EXTRA_CLANG_ARGS="-I$_c_headers"

unset _prefix _site _c_headers _folder _old
unset -f _prepend
