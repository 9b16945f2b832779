#!/bin/sh
# Stage `sources`: unpacks the Debian source packages that the bundled workloads compile.
# apt runs on a private copy of the root's own sources and keeps its state in WORK, so this
# needs no root rights and names no mirror.
set -eu

apt="$WORK/apt"
rm -rf "$apt/sources" "$WORK/unpacked"
mkdir -p "$apt/sources" "$apt/lists/partial" "$apt/cache" "$WORK/downloads" "$WORK/unpacked"

for list in /etc/apt/sources.list /etc/apt/sources.list.d/*.list /etc/apt/sources.list.d/*.sources; do
    [ -f "$list" ] || continue
    sed -e '/^deb-src[[:space:]]/d' -e 's/^deb[[:space:]]/deb-src /' -e 's/^Types:.*/Types: deb-src/' \
        "$list" >"$apt/sources/$(basename "$list")"
done

apt_get() {
    apt-get -q -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts="$apt/sources" \
        -o Dir::State::Lists="$apt/lists" -o Dir::Cache="$apt/cache" \
        -o APT::Sandbox::User="$(id -un 2>/dev/null || echo root)" -o Acquire::Retries=3 "$@"
}

# fetch PACKAGE FOLDER PATH...: copies PATHs of the package, unpacked with $options, to OUT/FOLDER.
fetch() {
    package=$1 folder=$2
    shift 2
    mkdir -p "$WORK/downloads/$package" "$OUT/$folder"
    cd "$WORK/downloads/$package"
    rm -f ./*.dsc
    apt_get source --download-only --only-source "$package"
    # apt has already checked the files against the archive's signed index.
    dpkg-source --no-check --no-copy $options -x ./*.dsc "$WORK/unpacked/$package"
    cd "$WORK/unpacked/$package"
    cp -R "$@" debian/copyright "$OUT/$folder"
    echo "$package $(dpkg-parsechangelog -S Version)" >>"$OUT/versions"
    rm -rf "$OUT/$folder/debian" "$OUT/$folder/.pc"
}

apt_get update --error-on=any
options=
fetch libgsm gsm inc src
fetch mbedtls mbedtls include library
# These two stay whole: their own Makefile and CMake files build them with `testbed cc`.
fetch cjson cjson .
options=--skip-patches # Debian's patches to Lua replace its build with one that needs libtool.
fetch lua5.4 lua .

cd "$WORK"
rm -rf unpacked
