#!/usr/bin/env bash
# Runs Windows Python under Wine on Debian, and sets both up at the first use. It needs micromamba on the path.
#
#   installers/wine.sh test [PYTEST ARGUMENTS]   the tests
#   installers/wine.sh build DIR                 the portable zip and the installer
#   installers/wine.sh run PROGRAM [ARGUMENTS]   anything else, such as `python` or an installer
#
# All that it installs, apart from Debian's packages, lies in $PHONOMARK_WINE (by default build/wine).
set -euo pipefail
clone=$(cd "$(dirname "$0")/.." && pwd)
place=${PHONOMARK_WINE:-$clone/build/wine}
python=$place/python

export WINEPREFIX=$place/prefix WINEDEBUG=${WINEDEBUG:--all} LANG=C.UTF-8
# NumPy needs functions that Wine's own C library lacks. Mono and Gecko are not needed, and asking for them would hang.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="

install_wine() {
    local packages=(wine wine64 nsis xvfb xauth python3-venv fonts-dejavu-core) root
    if ! dpkg -s "${packages[@]}" >/dev/null 2>&1; then
        root=$([ "$(id -u)" = 0 ] || echo sudo)
        $root apt-get update -qq
        $root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
    fi
    mkdir -p "$WINEPREFIX"
    wine winecfg /v win10
    cp /usr/share/fonts/truetype/dejavu/*.ttf "$WINEPREFIX/drive_c/windows/Fonts"
}

install_python() {
    command -v micromamba >/dev/null || { echo "wine.sh: install micromamba, which fetches Windows Python" >&2; exit 1; }
    micromamba create --quiet --yes --prefix "$python" --platform win-64 --channel conda-forge python=3.11 ucrt
    python3 -m venv "$place/tools"
    # Later releases of PySide6 need an icuuc.dll that Wine 8 lacks.
    sed -E 's/^(pyside6.essentials|shiboken6)==.*/\1==6.8.3/I' "$clone/constraints.txt" >"$place/constraints.txt"
    local pip=("$place/tools/bin/pip" --quiet) wheels=$place/wheels
    # jsonpath-rw has no wheel of its own, and pip would leave out the last four, which only Windows needs.
    "${pip[@]}" wheel --no-deps --wheel-dir "$wheels" "$clone" jsonpath-rw
    "${pip[@]}" install --platform win_amd64 --python-version 3.11 --only-binary :all: --no-compile --find-links "$wheels" \
        --constraint "$place/constraints.txt" --target "$python/Lib/site-packages" \
        "$(echo "$wheels"/phonomark-*.whl)[test,installer]" colorama pefile pywin32-ctypes tzdata
    # The clone's own packages are used in place. Only the record of their version stays.
    rm -r "$python"/Lib/site-packages/phonomark{,_algorithms,_resources}
}

windows_path() { echo "Z:${1//\//\\}"; }

run() {
    WINEPATH="$(windows_path "$python");$(windows_path "$python/Library/bin")"
    PYTHONPATH="$(windows_path "$clone/app");$(windows_path "$clone/algorithms");$(windows_path "$clone/resources")"
    export WINEPATH PYTHONPATH
    # Through pipes, since Python's streams break under Wine when they are files.
    : | wine "$@" 2>&1 | cat
}

if [ -z "${DISPLAY:-}" ] && command -v xvfb-run >/dev/null; then
    exec xvfb-run --auto-servernum "$0" "$@"
fi
if [ ! -e "$place/ready" ]; then
    install_wine
    install_python
    touch "$place/ready"
    exec "$0" "$@"
fi

case ${1:-} in
    test)
        cd "$clone"
        PHONOMARK_DATA=$(windows_path "$(realpath -m "${PHONOMARK_DATA:-../shared/data}")") run python -m pytest "${@:2}"
        ;;
    build)
        out=$(realpath -m "${2:?name the folder to build in}")
        run python "$(windows_path "$clone/installers/build.py")" --program-only --out "$(windows_path "$out")"
        python3 "$clone/installers/build.py" --pack-for win32 --out "$out"
        ;;
    run) run "${@:2}" ;;
    *) sed -n '2,8s/^# \?//p' "$0" >&2; exit 2 ;;
esac
