#!/bin/sh
# Turns a minimal Debian 13 root into the base root. It runs as root inside that root.
set -eu

# Documentation, and the parts of the stock compiler that the kernel's build does not use.
cat >/etc/dpkg/dpkg.cfg.d/mtss-testbed <<'EOF'
force-unsafe-io
path-exclude /usr/share/doc/*
path-include /usr/share/doc/*/copyright
path-exclude /usr/share/info/*
path-exclude /usr/share/locale/*
path-exclude /usr/share/man/*
path-exclude /usr/lib/gcc/arm-none-eabi/*/arm/*
path-exclude /usr/lib/gcc/arm-none-eabi/*/thumb/*
path-exclude /usr/lib/gcc/arm-none-eabi/*/plugin/*
path-exclude /usr/lib/gcc/arm-none-eabi/*/cc1plus
path-exclude /usr/lib/gcc/arm-none-eabi/*/lto1
path-exclude /usr/libexec/gcc/*/lto1
path-exclude /usr/bin/*lto-dump*
EOF

export DEBIAN_FRONTEND=noninteractive
apt-get update --error-on=any
apt-get install --yes --no-install-recommends -o Acquire::Retries=3 \
    gcc-arm-none-eabi-source linux-source-6.12 uclibc-source \
    gcc-arm-none-eabi binutils-arm-none-eabi qemu-system-arm gdb-multiarch \
    gcc g++ make patch bc bison flex m4 perl python3 pkgconf \
    bzip2 ca-certificates cpio dpkg-dev rsync xz-utils \
    libglib2.0-dev libgmp-dev libmpc-dev libmpfr-dev zlib1g-dev
apt-get clean
rm -rf /var/lib/apt/lists/*

# The stages' keys include versions from this list. Its presence marks a finished base root.
dpkg-query --show --showformat '${Package} ${Version}\n' >/etc/mtss-testbed-packages
