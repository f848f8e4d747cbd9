#!/bin/sh
# Finds the Rust toolchain and writes the Makevars file named by $1. Installs nothing.
set -eu
makevars=$1
needed=$(sed -n 's/.*rustc (>= \([0-9.]*\)).*/\1/p' DESCRIPTION)

explain() {
  cat >&2 <<EOF
------------------------------------------------------------------------
quadtail cannot be built: $1
It needs cargo and rustc $needed or later, on the PATH or in ~/.cargo/bin.
Get them from https://www.rust-lang.org/tools/install or your system's
package manager, or update them with 'rustup update'. Then install again.
------------------------------------------------------------------------
EOF
  exit 1
}

PATH="$PATH:${HOME:-}/.cargo/bin"
if [ -n "${USERPROFILE:-}" ] && command -v cygpath >/dev/null; then
  PATH="$PATH:$(cygpath -u "$USERPROFILE")/.cargo/bin"
fi
cargo_version=$(cargo --version 2>/dev/null) || explain "cargo was not found."
rustc_version=$(rustc --version 2>/dev/null) || explain "rustc was not found."
echo "using $cargo_version"
echo "using $rustc_version"

minor=$(echo "$rustc_version" | sed -n 's/^rustc 1\.\([0-9]*\).*/\1/p')
[ "${minor:-0}" -ge "${needed#1.}" ] || explain "$rustc_version is too old."

flags=""
# AVX-512 intrinsics are stable from Rust 1.89; older compilers stop at AVX2.
[ "$minor" -ge 89 ] || flags="--no-default-features"

# The scripts in tools/ and devtools::load_all() rebuild often, so they keep cargo's products.
kept=${QUADTAIL_TARGET_DIR:-}
if [ -z "$kept" ] && [ "${DEVTOOLS_LOAD:-}" = quadtail ]; then
  kept=$(pwd)/.build/target
fi

target=""
system_libs=""
if [ "$makevars" = src/Makevars.win ]; then
  case $("${R_HOME}/bin${R_ARCH_BIN:-}/Rscript" -e 'cat(R.version$arch)') in
    aarch64) target=aarch64-pc-windows-gnullvm ;;
    *) target=x86_64-pc-windows-gnu ;;
  esac
  flags="$flags --target=$target"
  system_libs="-lws2_32 -ladvapi32 -luserenv -lbcrypt -lntdll"
elif [ "$(uname -s)" = Darwin ]; then
  system_libs="-Wl,-dead_strip -Wl,-x"
elif [ "$(uname -s)" = Linux ]; then
  # Exporting the entry point alone lets the linker drop the Rust code that nothing calls.
  system_libs="-Wl,--exclude-libs,ALL -Wl,--gc-sections -lpthread -ldl"
  [ -n "$kept" ] || system_libs="$system_libs -Wl,-S -Wl,-x"
fi

escaped() { printf '%s\n' "$1" | sed 's/[\\&|]/\\&/g'; }
sed -e "s|@CARGO_FLAGS@|$flags|" -e "s|@TARGET@|$target|" -e "s|@SYSTEM_LIBS@|$system_libs|" \
  -e "s|@KEPT_TARGET_DIR@|$(escaped "$kept")|" \
  -e "s|@RUST_BIN@|$(escaped "$(dirname "$(command -v cargo)")")|" src/Makevars.in > "$makevars"
