#!/bin/sh
# Stage "gcc": the patched C compiler, that is its driver, cc1 and its own headers. The assembler
# and the linker are Debian's, and the stage "libc" builds libgcc.
set -eu
. "$SRC/toolchain/stage.sh"

here=$SRC/toolchain/gcc
tree=$WORK/gcc
objects=$WORK/gcc-build
target=arm-none-eabi

unpack /usr/src/gcc-arm-none-eabi-source.tar.xz "$tree" --anchored \
    --exclude=./gcc/ada --exclude=./gcc/po --exclude=./gcc/testsuite \
    --exclude=./libgo --exclude=./libphobos --exclude=./libstdc++-v3 --exclude=./zlib
patch_tree "$tree" "$here/patches/series" "$here/files"

# This is most of a cold `testbed up`. Hence -O1, no debugging information, and nothing but C.
speed='-O1 -g0'
set -- --target=$target --prefix=/opt/mtss-gcc --enable-languages=c \
    --with-cpu=arm7tdmi --with-float=soft --with-mode=arm \
    --disable-multilib --disable-lto --disable-plugin --disable-analyzer --disable-nls \
    --disable-shared --disable-threads --disable-tls --disable-gcov --disable-fixed-point \
    --disable-decimal-float --disable-checking --disable-libcc1 \
    --without-isl --without-zstd --with-system-zlib --without-headers \
    --with-gnu-as --with-gnu-ld --with-as=/usr/bin/$target-as --with-ld=/usr/bin/$target-ld \
    MAKEINFO=missing CFLAGS="$speed" CXXFLAGS="$speed" \
    CFLAGS_FOR_BUILD="$speed" CXXFLAGS_FOR_BUILD="$speed"
if ! echo "$*" | cmp -s - "$WORK/configured"; then
    rm -rf "$objects" "$WORK/configured"
    mkdir "$objects"
    (cd "$objects" && ../gcc/configure "$@")
    echo "$*" >"$WORK/configured"
fi
cd -P "$objects"
make -j"$JOBS" all-gcc TARGET-gcc="xgcc cc1 specs stmp-int-hdrs"

# The driver finds cc1 and the headers relative to itself.
release=gcc/$target/$(cat "$tree/gcc/BASE-VER")
mkdir -p "$OUT/bin" "$OUT/libexec/$release" "$OUT/lib/$release"
strip -o "$OUT/bin/$target-gcc" gcc/xgcc
strip -o "$OUT/libexec/$release/cc1" gcc/cc1
cp -RL gcc/include "$OUT/lib/$release/"
