// The objects of the fault run. Any version's bytes follow from its path and number.
import { createCipheriv, createHash } from 'node:crypto';

const SIZES = [2_000, 2_000, 30_000, 30_000, 300_000, 2_500_000];

export const PATHS = Object.entries({ ttl: 24, periodic: 6, always: 6, kept: 6, sabotaged: 2 })
  .flatMap(([kind, count]) => Array.from({ length: count }, (_, i) => `/${kind}/${i}/x`));

export const kindOf = (path) => path.split('/')[1];

export const digestOf = (bytes) => createHash('md5').update(bytes).digest('hex');

export function bodyOf(path, version) {
  const key = createHash('md5').update(`${path} ${version}`).digest();
  return createCipheriv('aes-128-ctr', key, key).update(Buffer.alloc(SIZES[path.split('/')[2] % SIZES.length]));
}
