# Sourced by the scripts beside it: moves to the project's root and sets up the development build.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

export PATH="$PATH:$HOME/.cargo/bin"
export QUADTAIL_TARGET_DIR="$PWD/.build/target"
export CARGO_TARGET_DIR="$QUADTAIL_TARGET_DIR"
export R_LIBS="$PWD/.build/library${R_LIBS:+:$R_LIBS}"
# extendr's build script reruns when these change, so cargo gets the values that R CMD gives it.
set_r_paths() {
  R_HOME=$(R RHOME)
  R_INCLUDE_DIR=$(R CMD sh -c 'echo "$R_INCLUDE_DIR"')
  export R_HOME R_INCLUDE_DIR
}

# apt_install DESCRIPTION PACKAGE...: installs Debian packages, or says what is needed and stops.
apt_install() {
  local what=$1 as_root=()
  shift
  [ "$(id -u)" = 0 ] || as_root=(sudo)
  if ! command -v apt-get >/dev/null || ! command -v "${as_root[0]:-true}" >/dev/null; then
    echo "Please install $what, then run this again. On Debian: apt-get install $*" >&2
    exit 1
  fi
  echo "Installing $*"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# need_programs PROGRAM:DEBIAN_PACKAGE...
need_programs() {
  local pair programs=() packages=()
  for pair in "$@"; do
    command -v "${pair%%:*}" >/dev/null && continue
    programs+=("${pair%%:*}")
    packages+=("${pair#*:}")
  done
  [ ${#programs[@]} = 0 ] || apt_install "${programs[*]}" "${packages[@]}"
}

# need_r [R_PACKAGE...]: R, the tools that build a package, and these R packages.
need_r() {
  if ! command -v cargo >/dev/null; then
    echo "Please install Rust (https://www.rust-lang.org/tools/install), then run this again." >&2
    exit 1
  fi
  command -v R >/dev/null ||
    apt_install "R 4.2 or later with its build tools" r-base-core r-base-dev libopenblas0-pthread
  if dpkg -s r-base-core >/dev/null 2>&1 && ! dpkg -s r-base-dev >/dev/null 2>&1; then
    apt_install "R's build tools" r-base-dev
  fi
  set_r_paths
  [ $# = 0 ] && return
  local missing
  missing=$(Rscript -e 'cat(Filter(function(p) !nzchar(system.file(package = p)), commandArgs(TRUE)))' "$@")
  # shellcheck disable=SC2046,SC2086
  [ -z "$missing" ] || apt_install "the R packages $missing" \
    $(printf 'r-cran-%s\n' $missing | tr '[:upper:]' '[:lower:]' | sed 's/cran-snpstats/bioc-snpstats/')
}

# The packages that DESCRIPTION suggests, which the tests and vignettes use.
need_suggested() {
  need_r
  # shellcheck disable=SC2046
  need_r "$@" $(Rscript -e 'cat(gsub("[(][^)]*[)]|,", " ", read.dcf("DESCRIPTION", "Suggests")))')
  need_programs pandoc:pandoc
}

# Installs the package into .build/library, keeping Rust's build products for the next time.
build() {
  mkdir -p .build/library
  echo "Building quadtail (a few minutes the first time)"
  R CMD INSTALL --library=.build/library --clean "$@" . >.build/install.log 2>&1 || {
    cat .build/install.log >&2
    exit 1
  }
}
