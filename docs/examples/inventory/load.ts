import * as t from 'io-ts'
import { command, defineModule, runner } from 'runnerbean'
import { catalogue } from './catalogue.js'
import { loaderModule, loadLockfile } from './loader.js'

const LOCKFILE_OPTION = { options: t.partial({ lockfile: t.string }), aliases: { f: 'lockfile' } } as const

const load = command({
  name: 'load',
  description: 'loads a lock file, and does no more',
  order: 3,
  operands: '[lockfile]',
  ...LOCKFILE_OPTION,
  deps: { loadLockfile },
  run: ({ operands, options }, { loadLockfile }, { signal }) => loadLockfile(operands[0] ?? options.lockfile, signal),
})

/** A plain runner goes with every command, so this one gives the others something to report or serve. */
const loadFirst = runner({
  name: 'lockfile',
  description: 'stores the packages of a lock file, by default ./package-lock.json',
  order: 2,
  ...LOCKFILE_OPTION,
  deps: { catalogue, loadLockfile },
  async run({ command = '', nonOptions, options }, { catalogue, loadLockfile }, { signal }) {
    if (command === 'load') return
    // The default commands always load. A `report` or `serve` that is typed uses what the database holds.
    const onlyReads = command !== 'web' && nonOptions.includes(command) && options.lockfile === undefined
    if (!onlyReads || (await catalogue.isNew())) await loadLockfile(options.lockfile, signal)
  },
})

export const loadModule = defineModule({ name: 'load', imports: [loaderModule], runners: [loadFirst, load] })
