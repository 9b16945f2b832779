# `testbed up` builds only the stage `base`, and runs the build stages in a container of it.
# `docker build .` in a checkout gives an image with everything built, for CI jobs and workers.
# `make image` gives the same from a finished `testbed up`, without compiling again.
ARG BASE=debian:trixie-slim

FROM ${BASE} AS base
COPY toolchain/base/install.sh /tmp/install.sh
RUN sh /tmp/install.sh && rm /tmp/install.sh

FROM base AS tools
COPY tools/deploy/packages.sh tools/deploy/python.sh /tmp/
RUN sh /tmp/packages.sh
COPY pyproject.toml requirements.lock LICENSE /opt/testbed/source/
COPY LICENSES /opt/testbed/source/LICENSES
RUN sh /tmp/python.sh
ENV TESTBED_HOME=/opt/testbed/home TESTBED_RUNTIME=native PATH=/opt/testbed/venv/bin:$PATH
USER testbed
WORKDIR /home/testbed
ENTRYPOINT ["tini", "--"]
CMD ["testbed", "--help"]

FROM tools AS image
COPY --chown=testbed . /opt/testbed/source
RUN testbed up && rm -rf "$TESTBED_HOME/work" && chmod -R a+rwX "$TESTBED_HOME"/*
