# The Kubernetes topology on one machine: `make compose-up`. A test holds the
# commands and names here equal to those of the manifests.
x-hardened: &hardened
  image: ${IMAGE:-strataboot:dev}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator-0:
    <<: *hardened
    command:
      - /coordinator
      - serve
      - --data-dir=/data
      - --listen=:7400
      - --raft-listen=:7401
      - --http-listen=:7402
      - --advertise=coordinator-0.coordinator-peers:7400
      - --raft-advertise=coordinator-0.coordinator-peers:7401
      - --peers=coordinator-0.coordinator-peers:7401,coordinator-1.coordinator-peers:7401,coordinator-2.coordinator-peers:7401
      - --tls-dir=/tls
      - --log-format=json
    environment: {POD_NAME: coordinator-0, GOMEMLIMIT: 2500MiB}
    networks:
      default:
        aliases: [coordinator-0.coordinator-peers]
    ports: ["127.0.0.1:7400:7400"]
    volumes: ["data-0:/data", "${CERTS:-../../certs}/coordinator:/tls:ro"]

  coordinator-1:
    <<: *hardened
    command:
      - /coordinator
      - serve
      - --data-dir=/data
      - --listen=:7400
      - --raft-listen=:7401
      - --http-listen=:7402
      - --advertise=coordinator-1.coordinator-peers:7400
      - --raft-advertise=coordinator-1.coordinator-peers:7401
      - --peers=coordinator-0.coordinator-peers:7401,coordinator-1.coordinator-peers:7401,coordinator-2.coordinator-peers:7401
      - --tls-dir=/tls
      - --log-format=json
    environment: {POD_NAME: coordinator-1, GOMEMLIMIT: 2500MiB}
    networks:
      default:
        aliases: [coordinator-1.coordinator-peers]
    ports: ["127.0.0.1:7410:7400"]
    volumes: ["data-1:/data", "${CERTS:-../../certs}/coordinator:/tls:ro"]

  coordinator-2:
    <<: *hardened
    command:
      - /coordinator
      - serve
      - --data-dir=/data
      - --listen=:7400
      - --raft-listen=:7401
      - --http-listen=:7402
      - --advertise=coordinator-2.coordinator-peers:7400
      - --raft-advertise=coordinator-2.coordinator-peers:7401
      - --peers=coordinator-0.coordinator-peers:7401,coordinator-1.coordinator-peers:7401,coordinator-2.coordinator-peers:7401
      - --tls-dir=/tls
      - --log-format=json
    environment: {POD_NAME: coordinator-2, GOMEMLIMIT: 2500MiB}
    networks:
      default:
        aliases: [coordinator-2.coordinator-peers]
    ports: ["127.0.0.1:7420:7400"]
    volumes: ["data-2:/data", "${CERTS:-../../certs}/coordinator:/tls:ro"]

  worker:
    <<: *hardened
    command:
      - /worker
      - --addr=coordinator-0.coordinator-peers:7400,coordinator-1.coordinator-peers:7400,coordinator-2.coordinator-peers:7400
      - --http-listen=:7402
      - --tls-dir=/tls
      - --log-format=json
    volumes: ["${CERTS:-../../certs}/worker:/tls:ro"]

volumes:
  data-0:
  data-1:
  data-2:
