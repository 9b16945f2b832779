# A Dask scheduler and WORKERS workers, from the image of `make image`. See docs/cluster.md.
# Every connection needs the key that the scheduler makes, and only loopback is published.

x-testbed: &testbed
  image: ${TESTBED_IMAGE:-mtss-testbed:latest}
  environment: [TESTBED_ALLOW_STALE]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  tmpfs: ["/tmp:exec"]
  volumes: ["key:/home/testbed"]

services:
  scheduler:
    <<: *testbed
    command:
      - sh
      - -ec
      - |
        openssl x509 -checkend 86400 -noout -in cluster.pem 2>/dev/null || {
          umask 077
          openssl req -x509 -newkey ed25519 -noenc -subj /CN=testbed -days 365 \
            -keyout - >new.pem
          mv new.pem cluster.pem
        }
        exec dask scheduler --protocol tls --port 8786 --tls-ca-file cluster.pem \
          --tls-cert cluster.pem --no-dashboard --dashboard-address 127.0.0.1:0
    ports: ["127.0.0.1:${PORT-8786}:8786"]
    healthcheck:
      test: [CMD, openssl, x509, -checkend, "3600", -noout, -in, cluster.pem]
      interval: 5s
      start_period: 2m

  worker:
    <<: *testbed
    command: testbed worker tls://scheduler:8786 --tls cluster.pem --jobs ${JOBS:-1}
    depends_on:
      scheduler: { condition: service_healthy }
    deploy:
      replicas: ${WORKERS:-2}

volumes:
  key:
