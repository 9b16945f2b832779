#!/bin/sh
# Prepares the libc for compiling one member at a time. Has the variables of a build stage.
# $OUT/uclibc is the source, $OUT/build holds the generated headers, and $OUT/commands is what
# make would run in $OUT/uclibc. None of them names $WORK or $OUT.
set -eu
. "$SRC/toolchain/libc/prepare.sh"

start_variant build
uclibc_make --dry-run V=1 libs >"$WORK/commands"
sed "s,$build,../build,g; s,$uclibc,.,g" "$WORK/commands" >"$OUT/commands"
mkdir "$OUT/build"
cp -RL "$build/include" "$OUT/build/"
mv "$uclibc" "$OUT/"
