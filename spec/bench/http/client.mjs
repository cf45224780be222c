/**
 * `client.mjs <port>` keeps connections to that port on loopback. For each number that its parent sends, it makes that
 * many requests, one at a time on each connection, and then answers.
 */
import { connect } from 'node:net'

const CONNECTIONS = 32
const REQUEST = Buffer.from('GET /hello HTTP/1.1\r\nhost: localhost\r\n\r\n')

let [unsent, unanswered] = [0, 0]

const send = (socket) => unsent-- > 0 && socket.write(REQUEST)

const sockets = Array.from({ length: CONNECTIONS }, () => {
  const socket = connect(Number(process.argv[2]), '127.0.0.1').setEncoding('latin1')
  // So short a response comes in one piece.
  return socket.on('data', (text) => {
    if (!text.startsWith('HTTP/1.1 200') || !text.endsWith('\r\n\r\n/hello')) throw new Error(`A wrong answer: ${text}`)
    if (--unanswered === 0) process.send('done')
    else send(socket)
  })
})

process.on('message', (count) => {
  unsent = unanswered = count
  sockets.forEach(send)
})
process.on('disconnect', () => sockets.forEach((socket) => socket.end()))
