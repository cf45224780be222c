/** @jest-environment jsdom */
import { decodeText } from '../../lib/node/decode'

test.each([
  ['UTF-8', Buffer.from('a=Zoë €')],
  ['UTF-16', Buffer.from('\ufeffa=Zoë €', 'utf16le')],
])('%s is read where there is no global decoder', (_, bytes) => {
  expect(decodeText(bytes)).toEqual({ text: 'a=Zoë €', isLegacy: false })
})
