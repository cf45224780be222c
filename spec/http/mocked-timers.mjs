/** Closes a server that has an idle connection, with every timer of `node:test` faked from the start. */
import { once } from 'node:events'
import { connect } from 'node:net'
import { mock } from 'node:test'

mock.timers.enable()
const { createContext, defineModule } = await import('runnerbean')
const { httpServer } = await import('runnerbean/http')

const web = httpServer({ name: 'web', handler: () => (_, response) => response.end() })
const properties = { server: { host: '127.0.0.1', port: 0 } }
const context = await createContext(defineModule({ name: 'shop', beans: [web] }), { properties })
const socket = connect(context.get(web).port, '127.0.0.1')
socket.write('GET / HTTP/1.1\r\nhost: x\r\n\r\n')
await once(socket, 'data')
await context.close()
console.log('closed')
