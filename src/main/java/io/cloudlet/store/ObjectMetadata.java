package io.cloudlet.store;

/**
 * What is stored beside a body: a head that the store does not read, and the two times it lists.
 */
@SuppressWarnings("ArrayRecordComponent") // Labels are carried, never compared.
public record ObjectMetadata(byte[] head, long bornAt, long expiresAt) {}
