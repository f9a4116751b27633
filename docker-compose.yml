x-service: &service
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment:
    XVA_REDIS_URL: redis://state:6379/0
    XVA_CACHE_URL: redis://cache:6379/0
  depends_on:
    - state
    - cache

services:
  gateway:
    <<: *service
    command: ["xva", "gateway", "--host", "0.0.0.0", "--port", "8000"]
    # The gateway has no authentication, so it is published on loopback only.
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *service
    command: ["xva", "worker", "--workers", "2"]

  state:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--appendonly", "yes", "--appendfsync", "always", "--maxmemory-policy", "noeviction"]
    volumes:
      - state:/data

  cache:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--save", "", "--maxmemory", "2gb", "--maxmemory-policy", "allkeys-lru"]

volumes:
  state:
