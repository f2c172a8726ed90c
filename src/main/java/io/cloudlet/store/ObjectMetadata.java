package io.cloudlet.store;

/**
 * What is stored beside a body: the encoded response head, which is opaque to the store, and the
 * two times that the index keeps.
 */
@SuppressWarnings("ArrayRecordComponent") // Instances are never compared.
public record ObjectMetadata(byte[] head, long bornAt, long expiresAt) {}
