import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import { defineModule } from 'runnerbean'
import { command, runner } from 'runnerbean/fp'
import { loaderDeps, loaderModule, loadLockfile } from './loader.js'

const LOCKFILE_OPTION = { options: t.partial({ lockfile: t.string }), aliases: { f: 'lockfile' } }

const load = command({
  name: 'load',
  description: 'loads a lock file, and does no more',
  order: 3,
  operands: '[lockfile]',
  ...LOCKFILE_OPTION,
  deps: loaderDeps,
  run: ({ operands, options }, _deps, { signal }) => loadLockfile(operands[0] ?? options.lockfile, signal),
})

/** A plain runner goes with every command, so this one gives `report`, `serve` and `web` something to show. */
const loadFirst = runner({
  name: 'lockfile',
  description: 'stores the packages of a lock file, by default ./package-lock.json',
  order: 2,
  ...LOCKFILE_OPTION,
  deps: loaderDeps,
  run({ command = '', nonOptions, options }, deps, { signal }) {
    if (!['report', 'serve', 'web'].includes(command)) return TE.right(undefined)
    // The default commands always load. A `report` or `serve` that is typed uses what the database holds.
    const onlyReads = command !== 'web' && nonOptions.includes(command) && options.lockfile === undefined
    return pipe(
      onlyReads ? deps.catalogue.isNew() : TE.right(true),
      TE.flatMap((mustLoad) => (mustLoad ? loadLockfile(options.lockfile, signal)(deps) : TE.right(undefined))),
    )
  },
})

export const loadModule = defineModule({ name: 'load', imports: [loaderModule], runners: [loadFirst, load] })
