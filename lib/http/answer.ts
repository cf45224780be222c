import type { IncomingMessage, ServerResponse } from 'node:http'

/** Leaves out the query, which may hold secrets. */
export function pathOf({ url = '' }: Pick<IncomingMessage, 'url'>): string {
  const query = url.indexOf('?')
  return query === -1 ? url : url.slice(0, query)
}

export function answer(response: ServerResponse, status: number, text: string): void {
  const headers = {
    'content-type': 'text/plain; charset=utf-8',
    'content-length': Buffer.byteLength(text),
    'cache-control': 'no-store',
  }
  response.writeHead(status, headers).end(text)
}

/** Tells the client that its request has failed, as far as it is not too late. */
export function answerFailure(response: ServerResponse): void {
  if (response.writableEnded) return
  // Cutting the connection is the only way left to tell the client that the body is incomplete.
  if (response.headersSent) return void response.destroy()
  for (const header of response.getHeaderNames()) response.removeHeader(header)
  // A `writeHead` that threw leaves behind its encoding, and its ban on a body if the status allows none.
  const { statusCode } = response
  const mayHaveBody = statusCode >= 200 && statusCode !== 204 && statusCode !== 304
  response.chunkedEncoding = false
  response.statusMessage = 'Internal Server Error'
  answer(response, 500, mayHaveBody ? 'Internal Server Error\n' : '')
}
