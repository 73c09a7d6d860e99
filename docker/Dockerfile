# The context is the repository's root. docker/build-without-docker passes a base of its own.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
# Debian's stable release pins its own packages, and drops a version as soon as it has a security fix.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3 \
    && rm -rf /var/lib/apt/lists/*

# Only QuickFIX's pin reaches this stage, so it compiles once: about 4 minutes and 2 GB of memory.
FROM python AS quickfix
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/sandbook
COPY requirements/quickfix.txt /src/requirements/
RUN CFLAGS="-O1 -g0" CXXFLAGS="-O1 -g0" /opt/sandbook/bin/pip install --no-cache-dir --use-pep517 \
    --require-hashes --requirement /src/requirements/quickfix.txt

FROM quickfix AS build
WORKDIR /src
COPY requirements/runtime.txt requirements/
RUN /opt/sandbook/bin/pip install --no-cache-dir --require-hashes --requirement requirements/runtime.txt
COPY . .
RUN /opt/sandbook/bin/pip install --no-cache-dir --no-deps . \
    && cp -r examples docker/make_secrets.py docker/healthcheck.py /opt/sandbook/ \
    && chmod -R a+rX /opt/sandbook

FROM python AS runtime
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --no-create-home sandbook \
    && install -d -o sandbook -g sandbook /data /reports \
    /secrets/broker /secrets/control /secrets/publisher /secrets/subscriber
COPY --from=build /opt/sandbook /opt/sandbook
ENV PATH=/opt/sandbook/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SANDBOOK_DATA_DIR=/data \
    SANDBOOK_HOST=0.0.0.0
USER 10001:10001
WORKDIR /opt/sandbook
EXPOSE 1883 8080 9878
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["python", "-I", "/opt/sandbook/healthcheck.py"]
# DEFAULT_COMMAND lets one Compose service run either this image or a user's, which keeps its own command.
CMD ["sh", "-c", "exec ${DEFAULT_COMMAND:-sandbook serve}"]
