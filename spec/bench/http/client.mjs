/** `client.mjs <port> <requests>` sends that many requests on loopback, one at a time on each connection. */
import { connect } from 'node:net'

const CONNECTIONS = 32
const REQUEST = Buffer.from('GET /hello HTTP/1.1\r\nhost: localhost\r\n\r\n')

const port = Number(process.argv[2])
let left = Number(process.argv[3])

for (let index = 0; index < CONNECTIONS; index++) {
  const socket = connect(port, '127.0.0.1').setEncoding('latin1')
  const next = () => (left-- > 0 ? socket.write(REQUEST) : socket.end())
  // So short a response comes in one piece.
  socket.on('connect', next).on('data', (text) => {
    if (!text.startsWith('HTTP/1.1 200') || !text.endsWith('\r\n\r\n/hello')) throw new Error(`A wrong answer: ${text}`)
    next()
  })
}
