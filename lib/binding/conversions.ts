const BOOLEANS = new Map([
  ...['true', 'on', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'off', 'no', '0'].map((word) => [word, false] as const),
])

export const parseBoolean = (text: string): boolean | undefined => BOOLEANS.get(text.trim().toLowerCase())

export const isWholeNumber = (text: string): boolean => /^(?:[+-]?\d+|0x[\da-f]+)$/i.test(text.trim())

/** Refuses a whole number that a double cannot hold, rather than change its digits. */
export function parseNumber(text: string): number | undefined {
  if (!/^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|0x[\da-f]+)$/i.test(text.trim())) return undefined
  const value = Number(text)
  return (isWholeNumber(text) ? Number.isSafeInteger(value) : Number.isFinite(value)) ? value : undefined
}

const NANOSECONDS = new Map([
  ['ns', 1],
  ['us', 1e3],
  ['ms', 1e6],
  ['s', 1e9],
  ['m', 60e9],
  ['h', 3600e9],
  ['d', 86400e9],
])

const AMOUNT = String.raw`\d+(?:\.\d+)?`
const UNIT_PART = new RegExp(String.raw`(${AMOUNT})\s*(ns|us|ms|s|m|h|d)\s*`, 'gy')
const ISO_DURATION = /^p(?=.)(?:([+-]?\d+)d)?(?:t(?=.)(?:([+-]?\d+)h)?(?:([+-]?\d+)m)?(?:([+-]?\d+(?:[.,]\d*)?)s)?)?$/

/** Rounds to whole nanoseconds first, so that `1.1s` is 1100 and not a hair more. */
const inMilliseconds = (amount: string, unit: string): number =>
  Math.round(Number(amount.replace(',', '.')) * (NANOSECONDS.get(unit) ?? NaN)) / 1e6

function unsignedDuration(text: string): number | undefined {
  if (new RegExp(`^${AMOUNT}$`).test(text)) return Number(text)
  const iso = ISO_DURATION.exec(text)
  if (iso !== null) return [...'dhms'].reduce((sum, unit, at) => sum + inMilliseconds(iso[at + 1] ?? '0', unit), 0)
  const parts = [...text.matchAll(UNIT_PART)]
  if (parts.length === 0 || parts.map(([part]) => part).join('') !== text) return undefined
  return parts.reduce((sum, [, amount = '', unit = '']) => sum + inMilliseconds(amount, unit), 0)
}

function signed(text: string, unsigned: (rest: string) => number | undefined): number | undefined {
  const tidy = text.trim().toLowerCase()
  const size = unsigned(tidy.replace(/^[+-]/, ''))
  if (size === undefined || !Number.isFinite(size)) return undefined
  return tidy.startsWith('-') ? 0 - size : size
}

/** Milliseconds, from `750`, `1.5s`, `1h30m` or `PT1M30S`. */
export const parseDuration = (text: string): number | undefined => signed(text, unsignedDuration)

function unsignedDataSize(text: string): number | undefined {
  const [, amount, scale] = new RegExp(`^(${AMOUNT})(?:([kmgt])i?b|b)?$`).exec(text) ?? []
  if (amount === undefined) return undefined
  if (scale === undefined) return Number.isSafeInteger(Number(amount)) ? Number(amount) : undefined
  return Math.round(Number(amount) * 1024 ** ('kmgt'.indexOf(scale) + 1))
}

/** Whole bytes, from `512`, `10MB` or `1KiB`. Units are powers of 1024. */
export const parseDataSize = (text: string): number | undefined => signed(text.replace(/\s/g, ''), unsignedDataSize)
