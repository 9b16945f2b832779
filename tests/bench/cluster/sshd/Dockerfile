# A host that has the testbed's libraries and nothing of its build. sshd runs as its one user.
ARG BASE
FROM ${BASE}
USER root
RUN apt-get update \
    && apt-get install --yes --no-install-recommends -o Acquire::Retries=3 openssh-server \
    && rm -rf /var/lib/apt/lists/* /etc/ssh/ssh_host_*
USER testbed
