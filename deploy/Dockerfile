# From the project's root: docker build -f deploy/Dockerfile -t bigm:0.1.0 .
FROM python:3.11-slim-bookworm

# KubeRay's probes call wget, and it submits jobs through the dashboard of ray[default].
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*
RUN --mount=type=bind,target=/source,rw \
    pip install --no-cache-dir --constraint /source/constraints.txt /source "ray[default]"
COPY --chmod=755 deploy/ray-node /usr/local/bin/

RUN useradd --uid 1000 --create-home bigm
USER 1000
WORKDIR /home/bigm
CMD ["bigm", "--help"]
