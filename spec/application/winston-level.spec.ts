import { once } from 'node:events'
import { PassThrough } from 'node:stream'
import { builtins, createContext, defineModule } from 'runnerbean'
import winston from 'winston'

test.each(['trace', 'debug', 'fatal'])('winston writes %s lines once that level is assigned', async (level) => {
  const stream = new PassThrough()
  const given = winston.createLogger({ transports: [new winston.transports.Stream({ stream })] })
  await using context = await createContext(defineModule({ name: 'shop' }), { logger: given })
  const logger = context.get(builtins.logger)
  logger.level = level
  logger[level]('It is written')
  expect(String(await once(stream, 'data'))).toContain('It is written')
})
