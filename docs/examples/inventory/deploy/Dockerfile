# Build from the repository's root: docker build -f docs/examples/inventory/deploy/Dockerfile -t inventory:1.0.0 .
FROM node:24-slim AS build
WORKDIR /build
COPY package.json package-lock.json .npmrc tsconfig.json ./
COPY .config .config
COPY lib lib
RUN npm ci
COPY docs/examples/inventory docs/examples/inventory
RUN npx esbuild docs/examples/inventory/main.ts --bundle --platform=node --external:@electric-sql/pglite \
    --outfile=out/main.js && cp docs/examples/inventory/application.yml out/

FROM node:24-slim
WORKDIR /app
# PGlite reads its WebAssembly from its own folder, so it stays out of the bundle.
COPY --from=build /build/node_modules/@electric-sql/pglite node_modules/@electric-sql/pglite
COPY --from=build /build/out ./
# The data to load. Mount another lock file over it, or name one with --lockfile.
COPY package-lock.json ./
ENV NODE_ENV=production SERVER_HOST=0.0.0.0 PROBES_HOST=0.0.0.0
USER 1000
EXPOSE 8080 8081
ENTRYPOINT ["node", "main.js"]
