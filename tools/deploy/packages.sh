#!/bin/sh
# Adds to the base root what the image needs of Debian, and the image's user. It runs as root.
set -eu

apt-get update --error-on=any
DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
    -o Acquire::Retries=3 csmith libcsmith-dev python3-venv tini
apt-get clean
rm -rf /var/lib/apt/lists/*

useradd --uid 1000 --create-home --password '*' testbed
# Any user may run the image, so that files in a mounted folder can belong to the caller.
chmod 755 /home/testbed
install -d -m 777 /opt/testbed/home
