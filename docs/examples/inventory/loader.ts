import * as t from 'io-ts'
import {
  bean,
  builtins,
  defineModule,
  event,
  type Events,
  fromFunction,
  listener,
  type Logger,
  settings,
} from 'runnerbean'
import { type Catalogue, catalogue, catalogueModule } from './catalogue.js'
import { badLockfile } from './lockfile/error.js'
import { type Package, UNKNOWN_LICENCE } from './lockfile/packages.js'
import { readLockfile } from './lockfile/read.js'

const inventorySettings = settings({
  name: 'inventorySettings',
  prefix: 'inventory',
  codec: t.type({ lockfile: t.string }),
})

/** Published once the packages are committed, by the one replica that wrote them. */
export const packagesLoaded = event('packagesLoaded').of<readonly Package[]>()

function makeLoader(catalogue: Catalogue, defaults: { lockfile: string }, events: Events, logger: Logger) {
  return async (path = defaults.lockfile, signal: AbortSignal): Promise<void> => {
    const packages = await readLockfile(path)
    if (await catalogue.replace(packages, signal)) {
      logger.info(`Loaded ${packages.length} packages from ${path}`)
      await events.publish(packagesLoaded, packages)
    } else {
      logger.info(`${path} is already loaded`)
    }
  }
}

/** A function that stores a lock file's packages in the catalogue. */
export const loadLockfile = bean({
  name: 'loadLockfile',
  ...fromFunction(makeLoader, catalogue, inventorySettings, builtins.events, builtins.logger),
})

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
  beans: [inventorySettings, loadLockfile],
  listeners: [warnOfUnknownLicences],
  failureAnalyzers: [badLockfile],
})
