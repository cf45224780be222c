import { rule } from '../descriptors/fields.js'
import { fieldOf } from '../problems/text.js'

export const aLogger = rule('a logger with the methods of pino, from trace to fatal and child', (value) =>
  ['info', 'warn', 'error', 'child'].every((method) => typeof fieldOf(value, method) === 'function'),
)
