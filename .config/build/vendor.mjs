/** The packages that are bundled into dist/. */
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const IN_PACKAGE = /^(?<folder>.*\/node_modules\/(?<name>(?:@[^/]+\/)?[^/]+))\/(?<file>.+)\.[cm]?js$/

const placeOf = (id) => IN_PACKAGE.exec(id?.replaceAll('\\', '/') ?? '')?.groups

/** Where a package's file goes among the ES modules. npm would not pack a folder named node_modules. */
export function vendorPath(id) {
  const place = placeOf(id)
  return place && `vendor/${place.name}/${place.file}`
}

export const bundledPackages = {
  name: 'bundled-packages',
  resolveId: {
    filter: { id: /^fp-ts\/lib\// },
    handler(id, importer) {
      return this.resolve(id.replace('/lib/', '/es6/'), importer)
    },
  },
  // Their code is shipped as readable as it came, so the source maps need no second copy of it.
  transform: { filter: { id: /node_modules/ }, handler: (code) => ({ code, map: { mappings: '' } }) },
}

/** The licence of each package that one of these modules comes from. */
export function noticesFor(ids) {
  const folders = new Map(ids.flatMap((id) => placeOf(id) ?? []).map(({ name, folder }) => [name, folder]))
  return [...folders]
    .sort()
    .map(([name, folder]) => {
      const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file))
      if (licence === undefined) throw new Error(`${name} is bundled, but has no licence file.`)
      return `This package bundles parts of ${name}.\n\n${readFileSync(join(folder, licence), 'utf8')}`
    })
    .join('\n')
}
