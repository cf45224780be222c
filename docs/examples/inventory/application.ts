import { application } from 'runnerbean'
import { loadModule } from './load.js'
import { chooseLogger, loggingModule, requestId } from './logging.js'
import { pruneModule } from './prune.js'
import { reportModule } from './report.js'
import { webModule } from './web.js'

/** Only a description: `main.ts` runs it, and tests start it with other settings or beans. */
export const inventory = application('inventory')
  // Config files are looked for in the working folder. These lie beside the code, so that it runs from anywhere.
  .defaults({ app: { config: { location: [`${__dirname}/`] } } })
  .use(loadModule, reportModule, webModule, pruneModule, loggingModule)
  .logger(chooseLogger)
  .logFields({ requestId })
