import { destination, pino } from 'pino'
import { inventory } from './application.js'

// Standard output is the report's, so the log goes to standard error.
void inventory.logger((environment) => pino({ level: environment.get('log.level') ?? 'info' }, destination(2))).main()
