/** Writes the reference from the doc comments in dist/, to docs/reference or to the folder given as the argument. */
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './build/project.mjs'
import { readEntries } from './reference/model.mjs'
import { fileOf, indexPage, pageOf } from './reference/pages.mjs'

const [folder = join(root, 'docs', 'reference')] = process.argv.slice(2)
const entries = await readEntries()

mkdirSync(folder, { recursive: true })
writeFileSync(join(folder, 'README.md'), indexPage(entries))
for (const entry of entries) writeFileSync(join(folder, fileOf(entry)), pageOf(entry))
