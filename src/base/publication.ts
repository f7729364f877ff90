/** The record that puts a container on the CDN. */

export interface ContainerName {
  account: string;
  container: string;
}

export interface Publication {
  /** Names the container in its public URLs, and never changes. */
  id: string;
  enabled: boolean;
  ttl: number;
  logRetention: boolean;
  /** A delete of the container has begun. If the container is gone, the publication must not pass to the next one. */
  ending?: true;
}

export const publicationRecord = ({ account, container }: ContainerName): string => `cdn/${account}/${container}`;
