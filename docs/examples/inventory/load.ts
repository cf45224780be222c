import * as t from 'io-ts'
import { builtins, command, defineModule, event, listener, runner, settings } from 'runnerbean'
import { catalogue, catalogueModule } from './catalogue.js'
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

/** These commands use what the database holds, unless it is empty or they are given a lock file. */
const READERS = ['report', 'serve']

/** A plain runner goes before every command, and so before `serve` too, which can have no `run` of its own. */
const lockfile = runner({
  name: 'lockfile',
  description: 'stores the packages of a lock file, by default ./package-lock.json',
  order: 2,
  options: t.partial({ lockfile: t.string }),
  aliases: { f: 'lockfile' },
  deps: { catalogue, defaults: inventorySettings, events: builtins.events, logger: builtins.logger },
  async run({ options, nonOptions }, { catalogue, defaults, events, logger }, { signal }) {
    const onlyReads = options.lockfile === undefined && nonOptions.some((word) => READERS.includes(word))
    if (onlyReads && (await catalogue.isLoaded())) return
    const path = options.lockfile ?? defaults.lockfile
    const packages = await readLockfile(path)
    if (await catalogue.replace(packages, signal)) {
      logger.info(`Loaded ${packages.length} packages from ${path}`)
      await events.publish(packagesLoaded, packages)
    } else {
      logger.info(`${path} is already loaded`)
    }
  },
})

const load = command({
  name: 'load',
  description: 'loads a lock file, and does no more',
  order: 3,
  run: () => undefined,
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

export const loadModule = defineModule({
  name: 'load',
  imports: [catalogueModule],
  beans: [inventorySettings],
  runners: [lockfile, load],
  listeners: [warnOfUnknownLicences],
  failureAnalyzers: [badLockfile],
})
