import { log } from 'fp-ts/lib/Console.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import * as t from 'io-ts'
import { defineModule, onProfile } from 'runnerbean'
import { command } from 'runnerbean/fp'
import { catalogue, catalogueModule, type LicenceCount } from './catalogue.js'

function table(counts: readonly LicenceCount[]): string {
  const sum = (column: 'packages' | 'production'): number => counts.reduce((total, row) => total + row[column], 0)
  const rows = [
    { licence: 'Licence', packages: 'Packages', production: 'Production' },
    ...counts,
    { licence: 'Total', packages: sum('packages'), production: sum('production') },
  ]
  const width = rows.reduce((widest, { licence }) => Math.max(widest, licence.length), 0)
  const cell = (value: string | number): string => String(value).padStart(12)
  return rows.map((row) => row.licence.padEnd(width) + cell(row.packages) + cell(row.production)).join('\n')
}

const report = command({
  name: 'report',
  description: 'prints the number of packages for each licence',
  default: true,
  order: 3,
  options: t.partial({ format: t.keyof({ table: null, json: null }) }),
  deps: { catalogue },
  run: ({ options }, { catalogue }) =>
    pipe(
      catalogue.countByLicence(),
      TE.map((counts) => (options.format === 'json' ? JSON.stringify(counts) : table(counts))),
      TE.flatMapIO(log),
    ),
})

export const reportModule = defineModule({
  name: 'report',
  when: onProfile('!web'),
  imports: [catalogueModule],
  runners: [report],
})
