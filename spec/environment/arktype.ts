import { buildSync } from 'esbuild'

/** ArkType comes only as ES modules, which Jest does not load here. */
const bundled = buildSync({ entryPoints: ['arktype'], bundle: true, write: false, globalName: 'arktype' })

export const { scope, type }: typeof import('arktype') = new Function(
  `${bundled.outputFiles[0].text}; return arktype`,
)()
