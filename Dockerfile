# `testbed up` builds only the stage `base`, and runs the build stages in a container of it.
# `docker build .` in a checkout gives an image with everything built, for CI jobs and workers.
ARG BASE=debian:trixie-slim

FROM ${BASE} AS base
COPY toolchain/base/install.sh /tmp/install.sh
RUN sh /tmp/install.sh && rm /tmp/install.sh

FROM base AS image
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-venv \
    && rm -rf /var/lib/apt/lists/*
ENV TESTBED_HOME=/opt/testbed/home PATH=/opt/testbed/venv/bin:$PATH
COPY . /opt/testbed/source
RUN python3 -m venv /opt/testbed/venv \
    && pip install --no-cache-dir --constraint /opt/testbed/source/requirements.lock \
        /opt/testbed/source
RUN testbed up --runtime native \
    && rm -rf "$TESTBED_HOME/work" \
    && chmod -R a+rwX "$TESTBED_HOME"
CMD ["testbed", "--help"]
