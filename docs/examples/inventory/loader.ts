import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import type { ReaderTaskEither } from 'fp-ts/lib/ReaderTaskEither.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import { builtins, defineModule, event, type Injected, listener, settings } from 'runnerbean'
import { catalogue, catalogueModule } from './catalogue.js'
import type { DbError } from './database.js'
import { badLockfile, type LockfileError } from './lockfile/error.js'
import { type Package, UNKNOWN_LICENCE } from './lockfile/packages.js'
import { readLockfile } from './lockfile/read.js'

const inventorySettings = settings({
  name: 'inventorySettings',
  prefix: 'inventory',
  codec: t.type({ lockfile: t.string }),
})

/** Published once the packages are committed, by the one replica that wrote them. */
export const packagesLoaded = event('packagesLoaded').of<readonly Package[]>()

/** The `deps` of a runner that loads. */
export const loaderDeps = { catalogue, defaults: inventorySettings, events: builtins.events, logger: builtins.logger }

/** Stores a lock file's packages in the catalogue. With no path, it reads the file that the settings name. */
export const loadLockfile =
  (
    file: string | undefined,
    signal: AbortSignal,
  ): ReaderTaskEither<Injected<typeof loaderDeps>, LockfileError | DbError | Error, void> =>
  ({ catalogue, defaults, events, logger }) => {
    const path = file ?? defaults.lockfile
    const announce = (packages: readonly Package[]) =>
      pipe(
        TE.fromIO(() => logger.info(`Loaded ${packages.length} packages from ${path}`)),
        TE.flatMap(() => TE.tryCatch(() => events.publish(packagesLoaded, packages), E.toError)),
      )
    return pipe(
      readLockfile(path),
      TE.bindTo('packages'),
      TE.bindW('hasChanged', ({ packages }) => catalogue.replace(packages, signal)),
      TE.flatMap(({ packages, hasChanged }) =>
        hasChanged ? announce(packages) : TE.fromIO(() => logger.info(`${path} is already loaded`)),
      ),
    )
  }

const warnOfUnknownLicences = listener({
  name: 'warnOfUnknownLicences',
  on: packagesLoaded,
  deps: { logger: builtins.logger },
  handle(packages, { logger }) {
    const unknown = packages.filter(({ licence }) => licence === UNKNOWN_LICENCE)
    if (unknown.length > 0) logger.warn(`The lock file gives no licence for ${unknown.length} of ${packages.length}`)
  },
})

export const loaderModule = defineModule({
  name: 'loader',
  imports: [catalogueModule],
  beans: [inventorySettings],
  listeners: [warnOfUnknownLicences],
  failureAnalyzers: [badLockfile],
})
