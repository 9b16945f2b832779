# The image, from a finished `testbed up`: it compiles nothing and needs no registry.
# `make image` gathers the context. The Dockerfile at the root builds the same from source.
ARG BASE

FROM ${BASE} AS tools
COPY packages.sh /tmp/
RUN sh /tmp/packages.sh
ADD python.tar /
RUN sh /tmp/python/python.sh --no-index --find-links /tmp/python && rm -r /tmp/python
ENV TESTBED_HOME=/opt/testbed/home TESTBED_RUNTIME=native PATH=/opt/testbed/venv/bin:$PATH
USER testbed
WORKDIR /home/testbed
ENTRYPOINT ["tini", "--"]
CMD ["testbed", "--help"]

# What changes least comes first.
FROM tools AS image
ADD gcc.tar /
ADD stages.tar /
ADD source.tar /
