import { readFile } from 'node:fs/promises'
import { sql } from 'kysely'
import type { Migration, MigrationProvider } from 'kysely/migration'

export interface Tables {
  notes: { id: number }
}

const fromFile = (name: string): Migration => ({
  up: async (db) => void (await sql.raw(await readFile(`drizzle/${name}.sql`, 'utf8')).execute(db)),
})

/** Kysely runs the same statements as Drizzle. */
export const provider: MigrationProvider = {
  getMigrations: async () => ({ '0_tags': fromFile('0_tags'), '1_labels': fromFile('1_labels') }),
}
