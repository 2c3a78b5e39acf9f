# A head, workers and PostgreSQL on one machine. No port is published.
#
#   export POSTGRES_PASSWORD=$(openssl rand -hex 24) RAY_AUTH_TOKEN=$(openssl rand -hex 32)
#   CAMPAIGNS=$PWD docker compose -f deploy/compose.yaml up --detach --build --scale worker=4
#   docker compose -f deploy/compose.yaml exec head bigm run /campaigns/my.toml --address head:6379
#
# Keep the password: the database's volume remembers the first one.
name: bigm

x-node: &node
  image: bigm
  build: { context: .., dockerfile: deploy/Dockerfile }
  init: true
  restart: unless-stopped
  shm_size: 1gb
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: postgres:17
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: bigm
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a secret of your own}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=bigm]
      interval: 5s
    volumes: ["results:/var/lib/postgresql/data"]
    networks: [storage]

  head:
    <<: *node
    command: [ray-node, head, --num-cpus=0, --object-store-memory=500000000]
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a secret of your own}
      BIGM_DB: postgresql://bigm@postgres/bigm
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to a secret of your own}
      IONQ_API_KEY:
    volumes: ["${CAMPAIGNS:-.}:/campaigns:ro"]
    networks: [cluster, storage]
    depends_on:
      postgres: { condition: service_healthy }

  worker:
    <<: *node
    command: [ray-node, worker, "head:6379", --num-cpus=1, --object-store-memory=200000000]
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a secret of your own}
    networks: [cluster]
    depends_on: [head]

networks:
  # Ray announces the address of a node's default route, so its network must be that route.
  cluster: {}
  storage: { internal: true }

volumes:
  results:
