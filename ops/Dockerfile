# From the top of the repository: docker build -f ops/Dockerfile -t cistern .

# The full image has the compiler that better-sqlite3 needs when its prebuilt binary cannot be fetched.
FROM node:22-bookworm AS build
WORKDIR /opt/cistern
COPY . .
RUN npm_config_nodedir=/usr/local npm ci
RUN npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /opt/cistern
COPY --from=build /opt/cistern/package.json /opt/cistern/LICENSE ./
COPY --from=build /opt/cistern/node_modules node_modules
COPY --from=build /opt/cistern/dist dist
RUN ln -s /opt/cistern/dist/src/cli/bin.cjs /usr/local/bin/cistern && install -d -o node -g node -m 0700 /data
ENV NODE_ENV=production CISTERN_HOST=0.0.0.0 CISTERN_DATA=/data
# The image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 9981 9982 9983
HEALTHCHECK --interval=15s --timeout=5s --start-period=15s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.CISTERN_PORT || 9981}/~config`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
ENTRYPOINT ["cistern"]
CMD ["serve"]
