# From the top of the repository: docker build -f ops/Dockerfile -t cistern .

# Node 22 with glibc is the newest on which the packaged uWebSockets.js loads.
FROM node:22-bookworm-slim AS build
WORKDIR /opt/cistern
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit && node ops/trim-dependencies.mjs

FROM node:22-bookworm-slim
WORKDIR /opt/cistern
COPY --from=build /opt/cistern/package.json /opt/cistern/LICENSE ./
COPY --from=build /opt/cistern/node_modules node_modules
COPY --from=build /opt/cistern/dist dist
COPY --from=build /opt/cistern/ops/healthcheck.mjs ops/
RUN ln -s /opt/cistern/dist/src/cli/bin.cjs /usr/local/bin/cistern && install -d -o node -g node -m 0700 /data
ENV NODE_ENV=production CISTERN_HOST=0.0.0.0 CISTERN_DATA=/data
# The image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 9981 9982 9983
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["node", "/opt/cistern/ops/healthcheck.mjs"]
ENTRYPOINT ["cistern"]
CMD ["serve"]
