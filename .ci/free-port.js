// Prints a loopback port that is free at this moment.
const { createServer } = require('node:net')

const server = createServer().listen(0, '127.0.0.1', () => {
  console.log(String(server.address().port))
  server.close()
})
