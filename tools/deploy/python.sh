#!/bin/sh
# Installs the testbed's libraries, and a `testbed` that runs whatever /opt/testbed/source holds.
# So a change of the code leaves this layer alone. It runs as root; its arguments go to pip.
set -eu

venv=/opt/testbed/venv
cd /opt/testbed/source
touch README.md Dockerfile # The package's description names them.
python3 -m venv --without-pip "$venv"
python3 "$(ls /usr/share/python-wheels/pip-*.whl)/pip" --python "$venv/bin/python" install \
    --no-cache-dir --no-compile --constraint requirements.lock "$@" --editable . pytest
ln -s "$venv/bin/testbed" "$venv/bin/dask" /usr/local/bin/

# Users cannot write bytecode here. This writes it for the modules that are used.
"$venv/bin/python" -c '
import click, dask.__main__, distributed.cli.dask_scheduler, elftools.elf.elffile, fabric, filelock
import jinja2, matplotlib.backends.backend_svg, matplotlib.figure, pexpect, platformdirs
import pygdbmi.gdbmiparser, pytest, rich.progress
from pydantic import BaseModel'
